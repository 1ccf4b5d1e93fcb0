"""Spreadsheets out: results, studies, the template and CSV."""
