// The arrays that the package returns. They are never in shared memory.
//
// From TypeScript 5.7, an array's type names its kind of memory, and `Response` and `Blob` refuse the default. With
// `any` they accept it, and a variable that held one of these arrays can still be given any other `Buffer`. Older
// compilers and older Node types take no such argument: there the error is ignored, and the plain type is used.
/* eslint-disable @typescript-eslint/ban-ts-comment, @typescript-eslint/no-explicit-any -- see above */

/** `Generic`, unless it failed to compile. */
type OrPlain<Generic, Plain> = [unknown] extends [Generic] ? Plain : Generic;

// @ts-ignore
export type NewBuffer = OrPlain<Buffer<any>, Buffer>;
// @ts-ignore
export type NewUint8Array = OrPlain<Uint8Array<any>, Uint8Array>;
// @ts-ignore
export type NewBigInt64Array = OrPlain<BigInt64Array<any>, BigInt64Array>;
