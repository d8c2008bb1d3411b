"""The bundled scenarios, each beside its recorded metrics."""
