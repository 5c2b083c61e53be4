"""Operators on gathers: rotation, time shifts, moveout and corrections."""
