// Writes a ZIP file, without compression.

const [LOCAL_HEADER, CENTRAL_HEADER, END] = [0x04034b50, 0x02014b50, 0x06054b50];
const [VERSION, JANUARY_1980] = [20, 33];

const short = (number) => [number & 255, (number >>> 8) & 255];
const long = (number) => [...short(number), ...short(number >>> 16)];
const zeros = (count) => Array(count).fill(0);

function crc32(bytes) {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc;
}

/** A Blob of this media type. `files` has the text of each file, by its path. */
export function zip(type, files) {
  const [parts, directory] = [[], []];
  let offset = 0;
  for (const [path, text] of Object.entries(files)) {
    const [name, data] = [path, text].map((each) => new TextEncoder().encode(each));
    const flagsMethodAndTime = zeros(6);
    const header = [
      [short(VERSION), flagsMethodAndTime, short(JANUARY_1980)],
      [long(crc32(data)), long(data.length), long(data.length), short(name.length), short(0)],
    ].flat(2);
    const local = Uint8Array.from([...long(LOCAL_HEADER), ...header, ...name]);
    const commentDiskAndAttributes = zeros(10);
    directory.push(
      ...long(CENTRAL_HEADER),
      ...short(VERSION),
      ...header,
      ...commentDiskAndAttributes,
      ...long(offset),
      ...name,
    );
    parts.push(local, data);
    offset += local.length + data.length;
  }
  const count = short(Object.keys(files).length);
  const end = [
    long(END),
    zeros(4),
    count,
    count,
    long(directory.length),
    long(offset),
    short(0),
  ].flat();
  return new Blob([...parts, Uint8Array.from([...directory, ...end])], { type });
}
