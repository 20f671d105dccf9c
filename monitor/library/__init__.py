"""The work behind `import ecgmon`. It prints nothing, and a mistake raises ValueError."""
