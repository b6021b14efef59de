/** The entry of the bundle that `diskFiles` loads for CSV lines with quotes. */

export { parse } from "csv-parse/sync";
