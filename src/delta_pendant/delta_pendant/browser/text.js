// A text that changes by itself. A change of any other element renders the whole page again,
// which on a slow computer takes long enough to end a jog or hold up a stop.
export default {
  template: `<div v-show="shown" :data-text="shown">{{ shown }}</div>`,
  props: { text: String },
  data() {
    return { shown: this.text };
  },
  methods: {
    change(text) {
      this.shown = text;
    },
  },
};
