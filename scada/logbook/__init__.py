"""All that people have ever entered. Nothing is changed or removed: a further entry withdraws a wrong one."""
