// Loaded into the program by terminal.ts, which says why.
const write = process.stdout.write.bind(process.stdout);
process.stdout.write = (text, ...rest) => write(`\ufdd0${text}\ufdd1`, ...rest);
