"""The `pvbus` command: it parses, wires and prints."""
