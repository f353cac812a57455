"""Detectors. Each looks at one day at a time, remembers what it needs of earlier ones, and writes to a `Casebook`."""
