"""The distances. Each module's builder turns the input into a `Geometry`."""
