"""What a model asks for beyond its estimate."""
