"""Finds the value of one parameter that gives the least BER, or a wanted one."""
