"""The paper's mechanisms on plain arrays."""
