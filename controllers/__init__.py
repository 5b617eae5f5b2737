"""The bundled controllers, one package a method."""
