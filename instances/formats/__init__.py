"""The file formats. Reading takes three steps: decode the bytes, parse the text, validate the instance."""
