"""Read users' files: `readers` decode, `tables` and `arrays` find the table, `infer` reads it."""
