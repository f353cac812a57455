"""What the commands under `pvbus model` read, run and show."""
