import sys

from fxdetect.cli import main

sys.exit(main())
