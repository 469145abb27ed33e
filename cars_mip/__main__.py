"""``python -m cars_mip`` is the ``cars-mip`` command."""

from cars_mip.cli import main

if __name__ == "__main__":
    main()
