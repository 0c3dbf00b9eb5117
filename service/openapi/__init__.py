"""Generates the service's OpenAPI document, which is called the spec."""
