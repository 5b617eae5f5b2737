"""The bundled scenarios, one folder each. Data only."""
