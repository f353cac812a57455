"""Files as users have them. Importing this package is cheap; `pvbus.formats.tables` loads pandas."""
