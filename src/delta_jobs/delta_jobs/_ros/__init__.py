"""The `jobs` and `modbus` nodes."""
