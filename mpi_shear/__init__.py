"""Shear moduli of elastic networks from their thermal fluctuations."""
