"""Estimates of failure probabilities too small for plain Monte Carlo."""
