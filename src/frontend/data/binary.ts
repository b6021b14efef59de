/** Tells a binary file from text, and names its format, so that no message has to show its bytes. */

import { DataError } from "./files.ts";

const CSV = "save the table as CSV";
const NUMPY = "save the array with numpy.save, or the table as CSV";
const MATLAB = "save it as CSV with writematrix, or load it in Python and save it as NPY with numpy.save";
const PANDAS = "save it as CSV with to_csv(index=False), or as NPY with numpy.save";
const UNPACK = "unpack it, and name the CSV or NPY file inside";

interface Format {
  readonly name: string;
  readonly hint: string;
  /** Matches the file's first bytes, written in Latin-1 with "~" for each byte below 32. */
  readonly start?: RegExp;
  /** For a file whose first bytes fit no format. */
  readonly extension?: RegExp;
}

/** The first match wins, so the formats built on zip come before zip itself. */
const FORMATS: readonly Format[] = [
  { name: "a MATLAB 7.3 MAT file (HDF5)", hint: MATLAB, start: /^MATLAB 7\.3/ },
  { name: "a MATLAB MAT file", hint: MATLAB, start: /^(MATLAB \d|Octave-1-)/, extension: /\.mat$/i },
  { name: "an HDF5 file", hint: NUMPY, start: /^\x89HDF/, extension: /\.(h5|hdf5?|nwb)$/i },
  { name: "a NetCDF file", hint: NUMPY, start: /^CDF~/ },
  { name: "an OpenDocument (ODS) spreadsheet", hint: CSV, start: /^PK~~.*opendocument\.spreadsheet/ },
  { name: "an Excel (XLSX) workbook", hint: CSV, start: /^PK~~.*(\[Content_Types\]|_rels\/|docProps\/|xl\/)/ },
  { name: "an Excel (XLS) workbook", hint: CSV, start: /^\xd0\xcf~\xe0/, extension: /\.xls$/i },
  { name: "a PyTorch file", hint: NUMPY, start: /^PK~~.*data\.pkl/, extension: /\.pth?$/i },
  { name: "an NPZ file", hint: "end its name in .npz", start: /^PK~~.*\.npy/ },
  { name: "an NPY file", hint: "end its name in .npy", start: /^\x93NUMPY/ },
  { name: "a zip archive", hint: UNPACK, start: /^PK~~/ },
  { name: "a Parquet file", hint: PANDAS, start: /^PAR1/ },
  { name: "an Arrow (Feather) file", hint: PANDAS, start: /^(ARROW1|FEA1)/ },
  { name: "a Python pickle", hint: PANDAS, start: /^\x80~[\x95a-z\]}(]/, extension: /\.(pkl|pickle)$/i },
  {
    name: "an R data file",
    hint: "save it as CSV with write.csv",
    start: /^RD[XA]\d/,
    extension: /\.(rds|rda(ta)?)$/i,
  },
  { name: "compressed with gzip", hint: UNPACK, start: /^~\x8b/ },
  { name: "compressed with bzip2", hint: UNPACK, start: /^BZh\d/ },
  { name: "compressed with xz", hint: UNPACK, start: /^\xfd7zXZ/ },
  { name: "compressed with Zstandard", hint: UNPACK, start: /^\(\xb5\/\xfd/ },
  { name: "an SQLite database", hint: CSV, start: /^SQLite format/ },
  { name: "a WAV file", hint: NUMPY, start: /^RIFF.{4}WAVE/ },
];

/** Enough to hold the name of an archive's first member. */
const START_BYTES = 256;

/** The error for a file in a known format that cannot be read under this name. */
export function wrongFormat(path: string, bytes: Uint8Array): DataError | undefined {
  const start = String.fromCharCode(...bytes.subarray(0, START_BYTES).map((byte) => (byte < 32 ? 0x7e : byte)));
  const format =
    FORMATS.find((each) => each.start?.test(start)) ?? FORMATS.find(({ extension }) => extension?.test(path));
  return format && new DataError(`it is ${format.name}`, format.hint);
}

export const binaryError = (path: string, bytes: Uint8Array): DataError =>
  wrongFormat(path, bytes) ?? new DataError("it is a binary file, in a format that nefc does not read", NUMPY);

/** Control characters other than white space, and what decoding puts for bytes that are no character. */
const UNPRINTABLE = /[^\P{Cc}\s]|\ufffd/gu;
const SAMPLE = 4096;

/** About a tenth of random bytes are unprintable. Text may have a stray one, such as DOS's mark for its end. */
export function isBinary(text: string): boolean {
  const sample = text.slice(0, SAMPLE);
  return sample.includes("\0") || (sample.match(UNPRINTABLE)?.length ?? 0) > 1 + sample.length / 50;
}
