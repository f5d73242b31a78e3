// Prints the errors that Khronos's validator finds in a glTF or GLB file, and fails if there are any.
const fs = require("fs");
const validator = require("gltf-validator");

validator.validateBytes(new Uint8Array(fs.readFileSync(process.argv[2]))).then(({ issues }) => {
  issues.messages.filter((message) => message.severity === 0).forEach((message) => console.error(message));
  process.exit(issues.numErrors > 0 ? 1 : 0);
});
