"""Totals of many claims, and reinsurance layers."""
