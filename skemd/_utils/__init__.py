"""Threads, memory, warnings, optional imports and types, which know nothing of signals."""
