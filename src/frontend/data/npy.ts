/** NumPy's NPY format, in any float or integer type, byte order and array order. */

import { type DataArray, DataError } from "./files.ts";

type Read = (view: DataView, at: number, little: boolean) => number;

function halfFloat(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  if (exponent === 31) return fraction === 0 ? sign * Number.POSITIVE_INFINITY : Number.NaN;
  return sign * (exponent === 0 ? fraction * 2 ** -14 : (1 + fraction) * 2 ** (exponent - 15));
}

/** x86's 80-bit float, which is NumPy's longdouble there, padded to 16 bytes. */
const extendedFloat: Read = (view, at, little) => {
  const fraction = view.getBigUint64(little ? at : at + 8, little);
  const top = view.getUint16(little ? at + 8 : at + 6, little);
  return (top & 0x8000 ? -1 : 1) * (Number(fraction) / 2 ** 63) * 2 ** ((top & 0x7fff) - 16383);
};

/**
 * NumPy's header does not say which of three layouts a 16-byte float has: x86's, IEEE's quadruple (Linux on arm64), or a
 * pair of doubles (PowerPC). They are taken as x86's only if all are well formed as such, and do not also make sense as
 * quadruples. x86's six bytes of padding hold anything.
 */
function areExtendedFloats(view: DataView, start: number, length: number, little: boolean): boolean {
  let mayBeQuadruples = true;
  let allZero = true;
  for (let at = start; at < start + 16 * length; at += 16) {
    const low = view.getBigUint64(little ? at : at + 8, little);
    const high = view.getBigUint64(little ? at + 8 : at, little);
    // x86 stores the leading bit, which is 1 in every number but 0.
    if ((high & 0x7fffn) === 0n ? low !== 0n : low >> 63n === 0n) return false;
    if (low === 0n && BigInt.asUintN(63, high) === 0n) continue;
    allZero = false;
    // A quadruple that makes sense has an exponent within a double's range.
    mayBeQuadruples &&= Math.abs(Number((high >> 48n) & 0x7fffn) - 16383) <= 1074;
  }
  return allZero || !mayBeQuadruples;
}

const READERS: ReadonlyMap<string, Read> = new Map(
  Object.entries<Read>({
    f2: (view, at, little) => halfFloat(view.getUint16(at, little)),
    f4: (view, at, little) => view.getFloat32(at, little),
    f8: (view, at, little) => view.getFloat64(at, little),
    f16: extendedFloat,
    b1: (view, at) => view.getUint8(at),
    i1: (view, at) => view.getInt8(at),
    u1: (view, at) => view.getUint8(at),
    i2: (view, at, little) => view.getInt16(at, little),
    u2: (view, at, little) => view.getUint16(at, little),
    i4: (view, at, little) => view.getInt32(at, little),
    u4: (view, at, little) => view.getUint32(at, little),
    i8: (view, at, little) => Number(view.getBigInt64(at, little)),
    u8: (view, at, little) => Number(view.getBigUint64(at, little)),
  }),
);

const HINT = "write it with numpy.save, as an array of floats or integers";

/** NumPy's limit on axes, and the longest header that version 1 of the format allows. */
const MOST_AXES = 64;
const LONGEST_HEADER = 10 + 0xffff;

export function readNpy(bytes: Uint8Array): DataArray {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const ascii = (from: number, to: number): string => new TextDecoder().decode(bytes.subarray(from, to));
  if (bytes.length < 12 || bytes[0] !== 0x93 || ascii(1, 6) !== "NUMPY")
    throw new DataError("it is not an NPY file", HINT);
  const start = bytes[6] === 1 ? 10 + view.getUint16(8, true) : 12 + view.getUint32(8, true);
  if (start > LONGEST_HEADER) throw new DataError("its header is too long for a plain array of numbers", HINT);
  const header = ascii(bytes[6] === 1 ? 10 : 12, start);
  const [, order, type] = /'descr':\s*'([<>|=])(\w+)'/.exec(header) ?? [];
  const sizes = /'shape':\s*\(([\d\s,L]*)\)/.exec(header)?.[1];
  const read = READERS.get(type);
  if (sizes === undefined || !read)
    throw new DataError(
      type ? `its type "${type}" is not a float or an integer` : "it does not hold a plain array of numbers",
      HINT,
    );
  const shape = (sizes.match(/\d+/g) ?? []).map(Number);
  if (shape.length > MOST_AXES) throw new DataError(`it has more than the limit of ${MOST_AXES} axes`, HINT);
  const length = shape.reduce((a, b) => a * b, 1);
  const width = Number(type.slice(1));
  if (!(start + length * width <= bytes.length)) throw new DataError("it is cut short", "write it again");
  if (type === "f16" && !areExtendedFloats(view, start, length, order !== ">"))
    throw new DataError(
      "its type is longdouble, whose layout depends on the machine that wrote it",
      "save it as float64, with numpy.save(path, array.astype(float))",
    );

  // In Fortran's order the first index runs fastest.
  const columnMajor = /'fortran_order':\s*True/.test(header);
  const stored = (index: number): number => {
    let rest = index;
    let position = 0;
    for (let axis = shape.length - 1; axis >= 0; axis--) {
      position = position * shape[axis] + (rest % shape[axis]);
      rest = Math.floor(rest / shape[axis]);
    }
    return position;
  };
  const values = new Float64Array(length);
  for (let k = 0; k < length; k++) values[k] = read(view, start + width * (columnMajor ? stored(k) : k), order !== ">");
  return { shape, values };
}
