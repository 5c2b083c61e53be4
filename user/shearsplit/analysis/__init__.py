"""Estimators: from gathers to fast directions and delays."""
