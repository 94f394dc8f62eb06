// What the Node workers share.
'use strict';

exports.RV = 8;
exports.BUDGET = 2 ** 40;
