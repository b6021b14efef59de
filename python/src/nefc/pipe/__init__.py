"""Node's processes, and a compiled model in one."""
