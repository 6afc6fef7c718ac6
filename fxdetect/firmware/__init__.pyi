from .emit.generation import generate as generate
from .emit.vectors import export_vectors as export_vectors
from .run.verifier import Verification as Verification
from .run.verifier import verify as verify
from .run.verifier import verify_dump as verify_dump
