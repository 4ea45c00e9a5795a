"""Policies for contracts that last: they choose when to sign, as well as the rate."""
