"""Files in and out. The only importer of h5py."""
