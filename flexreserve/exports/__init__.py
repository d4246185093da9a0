"""Requirements in the formats of production-cost models."""
