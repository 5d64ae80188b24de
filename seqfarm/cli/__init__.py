"""The `seqfarm` command. Its modules import the library late, so that `-h` answers at once."""
