// Swagger UI fills each input of a form with a made-up value, such as "string", and sends them all.
// This plugin leaves them empty. It knows those calls by their content type of `false`.
const emptyForms = () => ({
  afterLoad({ fn }) {
    const sample = fn.getSampleSchema;
    this.fn.getSampleSchema = (schema, contentType, ...rest) => {
      if (contentType !== false) return sample(schema, contentType, ...rest);
      return fn.getSchemaObjectType(schema) === "array" ? [] : "";
    };
  },
});

// Behind a proxy the service may not be at the root of its host, so its root is found from this
// script's own URL.
const root = new URL("..", document.currentScript.src).href;
const thisServer = () => ({
  statePlugins: {
    spec: {
      wrapActions: {
        updateJsonSpec: (update) => (spec) => update({ ...spec, servers: [{ url: root }] }),
      },
    },
  },
});

SwaggerUIBundle({
  url: `${root}openapi.yaml`,
  dom_id: "#swagger-ui",
  plugins: [emptyForms, thisServer],
  // The default asks another host to validate the spec.
  validatorUrl: null,
});
