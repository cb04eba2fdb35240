"""The YAML schema and its checks, to one immutable system with its series."""
