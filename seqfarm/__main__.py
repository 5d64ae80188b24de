"""`python -m seqfarm` is the `seqfarm` command."""

from seqfarm.cli.main import main

if __name__ == "__main__":
    main(prog_name="seqfarm")
