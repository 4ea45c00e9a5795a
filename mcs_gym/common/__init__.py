"""Array types, argument checks, limits and extras."""
