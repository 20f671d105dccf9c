"""The source interface, the serial link and a decoder for each board."""
