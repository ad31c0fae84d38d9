"""Telling a broken sensor from a working one."""
