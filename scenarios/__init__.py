"""The bundled scenarios, installed as the data of ``marketsim.examples``."""
