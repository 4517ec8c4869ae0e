"""The HDF5 store, and what is made from its records: structures, seed files, pictures, the report."""
