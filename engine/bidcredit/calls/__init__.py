"""The functions of the public Python interface, which `bidcredit` itself exports."""
