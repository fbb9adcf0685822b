"""The shipped systems, as YAML files beside this one."""
