"""Tests of a fit against its claims, and against another fit."""
