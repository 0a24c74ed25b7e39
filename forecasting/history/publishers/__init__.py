"""Readers of the layouts that particular publishers use, such as OMIE and ENTSO-E."""
